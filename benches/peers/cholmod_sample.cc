// One sample of the slit by CHOLMOD, with the analysis reused: the faster of its simplicial and supernodal methods.
//
// The assembly is a precomputed list of terms, and the field is vectorised across the batch, so that the solver is what
// is compared. ../src/slit.rs describes the arrays.
#include <cholmod.h>

#include <cmath>
#include <cstdint>
#include <numeric>

#include "harness.h"

namespace {

using harness::samples;

// The conductivity of all samples, by sample, cell and Gauss point.
class Field {
 public:
  explicit Field(const harness::Task &task)
      : modes(task.read<double>("modes.f64")), inputs(task.read<double>("inputs.f64")),
        terms(inputs.size() / samples), points(modes.size() / terms), y(terms), a(points * samples) {}

  void evaluate() {
    for (std::size_t first = 0; first < samples; first += width) {
      for (std::size_t term = 0; term < terms; ++term)
        for (std::size_t lane = 0; lane < width; ++lane) y[term].lanes[lane] = inputs[(first + lane) * terms + term];
      // Eight independent sums hide the latency of a multiply-add. Points come in fours.
      std::size_t point = 0;
      for (; point + 8 <= points; point += 8) expand<8>(point, &a[first * points]);
      if (point < points) expand<4>(point, &a[first * points]);
    }
    for (double &value : a) value = std::exp(value);
  }

  const double *of(std::size_t sample) const { return &a[sample * points]; }

 private:
  // The doubles in a register. The compiler would pass a wider vector through memory.
#if defined(__AVX512F__)
  static constexpr std::size_t width = 8;
#elif defined(__AVX__)
  static constexpr std::size_t width = 4;
#else
  static constexpr std::size_t width = 2;
#endif

  struct Batch {
    double lanes __attribute__((vector_size(width * sizeof(double))));
  };

  template <std::size_t count>
  void expand(std::size_t first, double *out) {
    Batch sums[count] = {};
    for (std::size_t term = 0; term < terms; ++term)
      for (std::size_t i = 0; i < count; ++i) sums[i].lanes += modes[(first + i) * terms + term] * y[term].lanes;
    for (std::size_t lane = 0; lane < width; ++lane)
      for (std::size_t i = 0; i < count; ++i) out[lane * points + first + i] = sums[i].lanes[lane];
  }

  std::vector<double> modes, inputs;
  std::size_t terms, points;
  std::vector<Batch> y;
  std::vector<double> a;
};

class Solver {
 public:
  Solver(const harness::Task &task, int method)
      : places(task.read<Place>("places.u32")), weights(task.read<std::array<double, 4>>("weights.f64")),
        goal(task.read<double>("goal.f64")) {
    const auto starts = task.read<int>("column_starts.u32"), rows = task.read<int>("rows.u32");
    const auto source = task.read<double>("load.f64");
    cholmod_start(&common);
    common.supernodal = method;
    const int sorted = 1, packed = 1, upper = 1;
    matrix = cholmod_allocate_sparse(unknowns(), unknowns(), rows.size(), sorted, packed, upper, CHOLMOD_REAL, &common);
    load = cholmod_allocate_dense(unknowns(), 1, unknowns(), CHOLMOD_REAL, &common);
    check(matrix && load, "allocate");
    std::copy(starts.begin(), starts.end(), static_cast<int *>(matrix->p));
    std::copy(rows.begin(), rows.end(), static_cast<int *>(matrix->i));
    std::copy(source.begin(), source.end(), static_cast<double *>(load->x));
    factor = cholmod_analyze(matrix, &common);
    check(factor, "analyse");
  }

  Solver(const Solver &) = delete;
  Solver &operator=(const Solver &) = delete;

  ~Solver() {
    for (cholmod_dense *dense : {load, u, scratch[0], scratch[1]}) cholmod_free_dense(&dense, &common);
    cholmod_free_factor(&factor, &common);
    cholmod_free_sparse(&matrix, &common);
    cholmod_finish(&common);
  }

  std::size_t unknowns() const { return goal.size(); }

  double quantity(const double *a) {
    double *entries = static_cast<double *>(matrix->x);
    std::fill_n(entries, matrix->nzmax, 0.0);
    for (std::size_t term = 0; term < places.size(); ++term)
      entries[places[term].entry] +=
          std::inner_product(weights[term].begin(), weights[term].end(), a + 4 * places[term].cell, 0.0);
    check(cholmod_factorize(matrix, factor, &common), "factor");
    check(cholmod_solve2(CHOLMOD_A, factor, load, nullptr, &u, nullptr, &scratch[0], &scratch[1], &common), "solve");
    return std::inner_product(goal.begin(), goal.end(), static_cast<const double *>(u->x), 0.0);
  }

 private:
  struct Place {
    std::uint32_t cell, entry;
  };

  void check(bool done, const char *step) const {
    if (!done || common.status != CHOLMOD_OK) throw std::runtime_error(std::string("CHOLMOD failed to ") + step);
  }

  std::vector<Place> places;
  std::vector<std::array<double, 4>> weights;
  std::vector<double> goal;
  cholmod_common common;
  cholmod_sparse *matrix = nullptr;
  cholmod_factor *factor = nullptr;
  cholmod_dense *load = nullptr, *u = nullptr, *scratch[2] = {};
};

harness::Measurement measure(const harness::Task &task) {
  Field field(task);
  const double for_field = task.time([&](std::size_t) { field.evaluate(); }) / samples;
  const auto with = [&](int method, const char *name) {
    Solver solver(task, method);
    harness::Measurement found{name, solver.unknowns()};
    const auto solve = [&](std::size_t sample) { found.values[sample] = solver.quantity(field.of(sample)); };
    found.seconds = for_field + task.time(solve);
    return found;
  };
  const auto simplicial = with(CHOLMOD_SIMPLICIAL, "simplicial"), supernodal = with(CHOLMOD_SUPERNODAL, "supernodal");
  return simplicial.seconds <= supernodal.seconds ? simplicial : supernodal;
}

}  // namespace

int main(int count, char **arguments) {
  int version[3];
  cholmod_version(version);
  const auto part = [&](int index) { return std::to_string(version[index]); };
  return harness::run(count, arguments, part(0) + "." + part(1) + "." + part(2), measure);
}
