# The CUDA backend, or in its place the few lines that say that there is none.

set(TERCET_CUDA AUTO CACHE STRING "Build the CUDA kernels: ON, OFF, or AUTO (if nvcc and a GPU are found)")
set_property(CACHE TERCET_CUDA PROPERTY STRINGS AUTO ON OFF)
set(TERCET_CUDA_CLASSES "" CACHE STRING "Build CUDA kernels for only these classes, such as dd|f;ps|s")

# Sets `result` to the backend's sources, generated and written.
function(tercet_cuda_sources result)
  set(options "")
  if(TERCET_CUDA_CLASSES)
    set(options --classes ${TERCET_CUDA_CLASSES})
  endif()
  tercet_generate(cuda generated ${options})
  file(GLOB written CONFIGURE_DEPENDS
    ${PROJECT_SOURCE_DIR}/csrc/cuda/*.cpp ${PROJECT_SOURCE_DIR}/csrc/cuda/*.cu)
  list(FILTER written EXCLUDE REGEX "/absent\\.cpp$")
  set(${result} ${generated} ${written} PARENT_SCOPE)
endfunction()

string(TOUPPER "${TERCET_CUDA}" cuda_wanted)
if(NOT cuda_wanted MATCHES "^(AUTO|ON|OFF|TRUE|FALSE|YES|NO|1|0)$")
  message(FATAL_ERROR "TERCET_CUDA may be ON, OFF or AUTO, not ${TERCET_CUDA}")
endif()

if(cuda_wanted STREQUAL "AUTO")
  set(cuda_wanted OFF)
  execute_process(COMMAND nvidia-smi --list-gpus OUTPUT_VARIABLE gpus ERROR_QUIET TIMEOUT 60)
  if(gpus MATCHES "GPU 0")
    # This also tries the host compiler and the card, so that AUTO never breaks an install.
    find_program(TERCET_NVCC NAMES $ENV{CUDACXX} ${CMAKE_CUDA_COMPILER} nvcc
      HINTS ENV CUDA_PATH /usr/local/cuda PATH_SUFFIXES bin)
    set(probe ${PROJECT_BINARY_DIR}/cuda_probe.cu)
    file(WRITE ${probe} "#include <span>\n__global__ void probe() {}\n")
    execute_process(COMMAND ${TERCET_NVCC} -std=c++20 -arch=native -c ${probe} -o ${probe}.o
      RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
      message(STATUS "There is a GPU, but no nvcc that compiles C++20 for it")
    else()
      set(cuda_wanted ON)
      set(CMAKE_CUDA_COMPILER ${TERCET_NVCC} CACHE FILEPATH "CUDA compiler")
    endif()
  endif()
endif()

if(NOT cuda_wanted)
  message(STATUS "Building without CUDA (TERCET_CUDA=${TERCET_CUDA})")
  target_sources(tercet PRIVATE csrc/cuda/absent.cpp)
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/CudaArchitectures.cmake)
tercet_enable_cuda()
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # These, among them Debian 12's, do not know nvcc's flag for C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()
find_package(CUDAToolkit 12 REQUIRED)
message(STATUS "Building the CUDA kernels for architectures ${CMAKE_CUDA_ARCHITECTURES}")

tercet_cuda_sources(cuda_sources)
add_library(tercet_cuda OBJECT ${cuda_sources})
set_target_properties(tercet_cuda PROPERTIES
  CUDA_STANDARD 20 CUDA_STANDARD_REQUIRED ON CUDA_VISIBILITY_PRESET hidden)
# The static runtime looks for the driver at its first call, so the library loads without one.
target_link_libraries(tercet_cuda PRIVATE tercet_internal CUDA::cudart_static)
target_sources(tercet PRIVATE $<TARGET_OBJECTS:tercet_cuda>)
target_link_libraries(tercet PRIVATE $<BUILD_INTERFACE:CUDA::cudart_static>)
