// What the C++ drivers share: the exported arrays, the timing rule and the output.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

namespace harness {

// The rows of inputs.f64.
constexpr std::size_t samples = 8;

struct Measurement {
  std::string method;
  std::size_t unknowns = 0;
  double seconds = 0;  // per sample
  std::array<double, samples> values{};
};

struct Task {
  std::filesystem::path folder;
  double seconds;  // how long a measurement is repeated

  // One of the arrays that ../src/export.rs writes.
  template <class Item>
  std::vector<Item> read(const char *name) const {
    std::vector<Item> items(std::filesystem::file_size(folder / name) / sizeof(Item));
    std::ifstream file(folder / name, std::ios::binary);
    if (!file.read(reinterpret_cast<char *>(items.data()), items.size() * sizeof(Item)))
      throw std::runtime_error("cannot read " + (folder / name).string());
    return items;
  }

  // The seconds of the fastest call. The calls go round the samples, at least once.
  template <class Call>
  double time(Call call) const {
    double best = std::numeric_limits<double>::max(), total = 0;
    for (std::size_t runs = 0; runs < samples || total < seconds; ++runs) {
      const auto start = std::chrono::steady_clock::now();
      call(runs % samples);
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      best = std::min(best, taken.count());
      total += taken.count();
    }
    return best;
  }
};

// Reads the command line, and prints the measurement as JSON.
inline int run(int count, char **arguments, const std::string &version, Measurement (*measure)(const Task &)) {
  if (count != 3) {
    std::fprintf(stderr, "usage: %s FOLDER SECONDS\n", arguments[0]);
    return 2;
  }
  try {
    const Measurement found = measure({arguments[1], std::stod(arguments[2])});
    std::printf(R"({"version": "%s", "method": "%s", "unknowns": %zu, "seconds": %.6e, "values": [)", version.c_str(),
                found.method.c_str(), found.unknowns, found.seconds);
    for (std::size_t sample = 0; sample < samples; ++sample)
      std::printf("%.17g%s", found.values[sample], sample + 1 < samples ? ", " : "]}\n");
    return 0;
  } catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}

}  // namespace harness
