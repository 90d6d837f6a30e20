# The Libint side of `tercet bench classes`. On Debian it needs libint2-dev, libeigen3-dev and
# libboost-dev. `make libint` builds it.
cmake_minimum_required(VERSION 3.24)
project(tercet_libint CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_path(LIBINT_INCLUDE libint2.hpp REQUIRED)
find_path(EIGEN_INCLUDE Eigen/Core PATH_SUFFIXES eigen3 REQUIRED)
find_library(LIBINT_LIBRARY NAMES int2 REQUIRED)

add_executable(tercet-libint driver.cpp calls.cpp peak.cpp)
target_compile_features(tercet-libint PRIVATE cxx_std_17)
target_include_directories(tercet-libint SYSTEM PRIVATE ${LIBINT_INCLUDE} ${EIGEN_INCLUDE})
target_include_directories(tercet-libint PRIVATE ../../csrc/include)
target_link_libraries(tercet-libint PRIVATE ${LIBINT_LIBRARY} ${CMAKE_DL_LIBS})
# Libint's engine and Boys function are in its headers, so this gives them the CPU's full width.
target_compile_options(tercet-libint PRIVATE -march=native -ffp-contract=fast -Wall -Wextra)
# GCC sees an overread in the small vectors of Boost, where there is none.
target_compile_options(tercet-libint PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-stringop-overread>)
