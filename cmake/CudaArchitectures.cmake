# The architectures to compile the CUDA kernels for.

# With no card to ask: machine code for the A100 and the H100, and PTX for the oldest architecture
# that nvcc 13 knows, which every other card compiles when it first loads the kernels.
set(TERCET_CUDA_WITHOUT_A_CARD 75-virtual 80-real 90-real)

# Sets `result` to what stands for `native`, from CMake's list of the cards, such as "80-real", or
# its message that there are none. CMake's own `native` has no PTX, and so fails on any later card.
function(tercet_native_architectures result cards)
  if(cards MATCHES "^[0-9]+-real(;[0-9]+-real)*$")
    string(REPLACE "-real" "" with_ptx "${cards}")
    set(${result} ${with_ptx} PARENT_SCOPE)
  else()
    set(${result} ${TERCET_CUDA_WITHOUT_A_CARD} PARENT_SCOPE)
  endif()
endfunction()

# enable_language(CUDA), with `native` as the default. Any other choice of the user's stands.
macro(tercet_enable_cuda)
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
    set(CMAKE_CUDA_ARCHITECTURES $ENV{CUDAARCHS})
  endif()
  if("${CMAKE_CUDA_ARCHITECTURES}" MATCHES "^(native)?$")
    # CMake finds the cards while it tries the compiler, for which it needs some architecture.
    set(CMAKE_CUDA_ARCHITECTURES 80)
    enable_language(CUDA)
    tercet_native_architectures(CMAKE_CUDA_ARCHITECTURES "${CMAKE_CUDA_ARCHITECTURES_NATIVE}")
  else()
    set(CMAKE_CUDA_ARCHITECTURES "${CMAKE_CUDA_ARCHITECTURES}" CACHE STRING "CUDA architectures")
    enable_language(CUDA)
  endif()
endmacro()
