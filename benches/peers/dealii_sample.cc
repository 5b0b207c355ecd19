// One sample of the slit by deal.II with UMFPACK: field, assembly, solve and goal.
//
// It reads only the cells, the modes and the inputs. The constraints, the pattern, the load and the goal are deal.II's
// own, and are made before the clock starts.
#include <deal.II/base/multithread_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>

#include <cmath>
#include <map>

#include "harness.h"

namespace {

using namespace dealii;

constexpr unsigned corners = 4;
constexpr types::boundary_id dirichlet = 0, insulated = 1;
constexpr double width = 0.25;  // of the goal's blur

// The lower left corner and the side. All are dyadic, so they compare exactly.
using Square = std::array<double, 3>;

template <class Cell>
Square square_of(const Cell &cell) {
  return {{cell->vertex(0)[0], cell->vertex(0)[1], cell->vertex(1)[0] - cell->vertex(0)[0]}};
}

double blurred_box(const Point<2> &at) {
  const auto step = [](double distance) { return std::erf(distance / (std::sqrt(2.0) * width)) / 2; };
  return (step(at[0] - 0.25) - step(at[0] - 0.5)) * (step(at[1] + 0.5) - step(at[1] + 0.25));
}

class Slit {
 public:
  explicit Slit(const harness::Task &task) {
    std::map<Square, std::size_t> exported;
    for (const Square &square : task.read<Square>("squares.f64")) exported.emplace(square, exported.size());
    make_mesh(exported);
    make_space();
    make_load_and_goal();

    const auto rows = task.read<double>("modes.f64");
    log_a.reinit(corners * exported.size());
    modes.reinit(log_a.size(), rows.size() / log_a.size());
    for (const auto &cell : mesh.active_cell_iterators())
      std::copy_n(&rows[corners * exported.at(square_of(cell)) * terms()], corners * terms(),
                  &modes(corners * cell->active_cell_index(), 0));
  }

  std::size_t terms() const { return modes.n(); }
  std::size_t unknowns() const { return space.n_dofs() - constraints.n_constraints(); }

  double quantity(const Vector<double> &y) {
    modes.vmult(log_a, y);
    assemble();
    umfpack.factorize(stiffness);
    u = load;
    umfpack.solve(u);
    return u * goal;
  }

 private:
  // Splits two unit squares until every cell is one of the exported ones.
  void make_mesh(const std::map<Square, std::size_t> &exported) {
    GridGenerator::subdivided_hyper_rectangle(mesh, {2, 1}, Point<2>(-1, -1), Point<2>(1, 0));
    const unsigned top = 3;
    mesh.begin_active()->face(top)->set_boundary_id(insulated);
    while (mesh.n_active_cells() < exported.size()) {
      bool is_flagged = false;
      for (const auto &cell : mesh.active_cell_iterators())
        if (exported.count(square_of(cell)) == 0) {
          cell->set_refine_flag();
          is_flagged = true;
        }
      if (!is_flagged) break;
      mesh.execute_coarsening_and_refinement();
    }
    if (mesh.n_active_cells() != exported.size()) throw std::runtime_error("deal.II cannot make the exported mesh");
  }

  void make_space() {
    space.distribute_dofs(element);
    DoFTools::make_hanging_node_constraints(space, constraints);
    DoFTools::make_zero_boundary_constraints(space, dirichlet, constraints);
    constraints.close();
    DynamicSparsityPattern draft(space.n_dofs());
    DoFTools::make_sparsity_pattern(space, draft, constraints, /*keep_constrained_dofs=*/false);
    pattern.copy_from(draft);
    stiffness.reinit(pattern);
  }

  // Three Gauss points per half width of the blur, as in mlqmc.
  void make_load_and_goal() {
    load.reinit(space.n_dofs());
    goal.reinit(space.n_dofs());
    for (unsigned level = 0; level < mesh.n_levels(); ++level) {
      const QIterated<2> rule(QGauss<1>(3), static_cast<unsigned>(std::ceil(std::ldexp(2 / width, -int(level)))));
      FEValues<2> hats(element, rule, update_values | update_quadrature_points | update_JxW_values);
      for (const auto &cell : space.active_cell_iterators_on_level(level)) {
        hats.reinit(cell);
        Vector<double> cell_load(corners), cell_goal(corners);
        for (const unsigned point : hats.quadrature_point_indices()) {
          const double weight = blurred_box(hats.quadrature_point(point));
          for (const unsigned i : hats.dof_indices()) {
            cell_load[i] += hats.shape_value(i, point) * hats.JxW(point);
            cell_goal[i] += hats.shape_value(i, point) * hats.JxW(point) * weight;
          }
        }
        cell->get_dof_indices(cell_dofs);
        constraints.distribute_local_to_global(cell_load, cell_dofs, load);
        constraints.distribute_local_to_global(cell_goal, cell_dofs, goal);
      }
    }
  }

  void assemble() {
    stiffness = 0;
    for (const auto &cell : space.active_cell_iterators()) {
      gradients.reinit(cell);
      std::array<double, corners> a;
      for (unsigned point = 0; point < corners; ++point)
        a[point] = gradients.JxW(point) * std::exp(log_a[corners * cell->active_cell_index() + point]);
      for (unsigned i = 0; i < corners; ++i)
        for (unsigned j = 0; j <= i; ++j) {
          double sum = 0;
          for (unsigned point = 0; point < corners; ++point)
            sum += a[point] * (gradients.shape_grad(i, point) * gradients.shape_grad(j, point));
          cell_matrix(i, j) = cell_matrix(j, i) = sum;
        }
      cell->get_dof_indices(cell_dofs);
      constraints.distribute_local_to_global(cell_matrix, cell_dofs, stiffness);
    }
  }

  Triangulation<2> mesh;
  const FE_Q<2> element{1};
  DoFHandler<2> space{mesh};
  FEValues<2> gradients{element, QGauss<2>(2), update_gradients | update_JxW_values};
  AffineConstraints<double> constraints;
  SparsityPattern pattern;
  SparseMatrix<double> stiffness;
  SparseDirectUMFPACK umfpack;
  FullMatrix<double> modes, cell_matrix{corners, corners};
  Vector<double> load, goal, log_a, u;
  std::vector<types::global_dof_index> cell_dofs = std::vector<types::global_dof_index>(corners);
};

harness::Measurement measure(const harness::Task &task) {
  Slit slit(task);
  const auto rows = task.read<double>("inputs.f64");
  std::vector<Vector<double>> inputs;
  for (auto row = rows.begin(); inputs.size() < harness::samples; row += slit.terms())
    inputs.emplace_back(row, row + slit.terms());

  harness::Measurement found{"UMFPACK", slit.unknowns()};
  found.seconds = task.time([&](std::size_t sample) { found.values[sample] = slit.quantity(inputs[sample]); });
  return found;
}

}  // namespace

int main(int count, char **arguments) {
  MultithreadInfo::set_thread_limit(1);
  return harness::run(count, arguments, DEAL_II_PACKAGE_VERSION, measure);
}
