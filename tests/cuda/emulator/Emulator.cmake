# Builds the library's CUDA text with the C++ compiler, against the emulator. The tests pass this
# file as CMAKE_PROJECT_INCLUDE, with TERCET_CUDA=OFF.

function(tercet_emulate_cuda)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  tercet_cuda_sources(sources)
  set(kernels ${sources})
  list(FILTER kernels INCLUDE REGEX "\\.cu$")
  set_source_files_properties(${kernels} PROPERTIES LANGUAGE CXX
    COMPILE_OPTIONS "-O1;-fsanitize=thread;-Wno-unknown-pragmas")

  get_target_property(built tercet SOURCES)
  list(FILTER built EXCLUDE REGEX "csrc/cuda/absent.cpp$")
  set_property(TARGET tercet PROPERTY SOURCES ${built})

  file(GLOB emulator CONFIGURE_DEPENDS ${here}/*.cpp)
  add_library(tercet_emulated OBJECT ${sources} ${emulator} ${here}/../forced_origin.cpp)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/csrc/cuda/driver.cpp PROPERTIES
    COMPILE_DEFINITIONS "dlopen=emulated_dlopen;dlsym=emulated_dlsym")
  set_source_files_properties(${PROJECT_SOURCE_DIR}/csrc/cuda/contracted_pairs.cpp PROPERTIES
    COMPILE_DEFINITIONS primitive_pairs=forced_primitive_pairs)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/csrc/cuda/device_sweep.cpp PROPERTIES
    COMPILE_DEFINITIONS TERCET_PIECE_WORDS=40000)
  target_include_directories(tercet_emulated PRIVATE ${here})
  target_link_libraries(tercet_emulated PRIVATE tercet_internal)
  target_link_libraries(tercet PRIVATE ${CMAKE_DL_LIBS})
  target_sources(tercet PRIVATE $<TARGET_OBJECTS:tercet_emulated>)
endfunction()

cmake_language(DEFER CALL tercet_emulate_cuda)
