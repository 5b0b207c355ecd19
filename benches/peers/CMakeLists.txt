# Each driver is a target only if its library is installed.
cmake_minimum_required(VERSION 3.13)
set(CMAKE_BUILD_TYPE Release CACHE STRING "")
project(mlqmc_peers C CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(deal.II_FOUND AND DEAL_II_WITH_UMFPACK)
  add_executable(dealii_sample dealii_sample.cc)
  deal_ii_setup_target(dealii_sample RELEASE)
  # No -march=native: the width of deal.II's vector types must be that of the installed library.
  target_compile_options(dealii_sample PRIVATE -O3)
  list(APPEND drivers dealii_sample)
endif()

find_path(CHOLMOD_HEADERS cholmod.h PATH_SUFFIXES suitesparse)
find_library(CHOLMOD_LIBRARY cholmod)
if(CHOLMOD_HEADERS AND CHOLMOD_LIBRARY)
  add_executable(cholmod_sample cholmod_sample.cc)
  target_include_directories(cholmod_sample PRIVATE ${CHOLMOD_HEADERS})
  target_link_libraries(cholmod_sample ${CHOLMOD_LIBRARY} m)
  # -ffast-math lets the compiler call the C library's vector exponential.
  target_compile_options(cholmod_sample PRIVATE -O3 -march=native -ffast-math -Wall -Wextra)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
    target_compile_options(cholmod_sample PRIVATE -mprefer-vector-width=512)
  endif()
  list(APPEND drivers cholmod_sample)
endif()

file(WRITE ${CMAKE_BINARY_DIR}/drivers.txt "${drivers}")
