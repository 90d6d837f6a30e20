# Runs the generator while configuring, since it is the generator that knows the list of sources.
# It rewrites only the files that change, so little is compiled again.

file(GLOB_RECURSE generator_inputs CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/generator/*.py ${PROJECT_SOURCE_DIR}/generator/*.json
  ${PROJECT_SOURCE_DIR}/templates/* ${PROJECT_SOURCE_DIR}/csrc/kernels/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${generator_inputs})
set(generator_state "")
foreach(input IN LISTS generator_inputs)
  file(SHA1 ${input} hash)
  string(APPEND generator_state ${hash})
endforeach()

# Sets `result` to the files to compile for `target`. Further arguments go to the generator.
function(tercet_generate target result)
  set(options --target ${target} --max-l ${TERCET_MAX_L} --max-aux-l ${TERCET_MAX_AUX_L} ${ARGN})
  set(list ${TERCET_GENERATED}/${target}/sources.txt)
  string(SHA1 state "${generator_state}${options}")
  if(NOT EXISTS ${list} OR NOT state STREQUAL "${TERCET_GENERATED_STATE_${target}}")
    message(STATUS "Generating the ${target} kernels")
    unset(TERCET_GENERATED_STATE_${target} CACHE)
    execute_process(
      COMMAND ${Python_EXECUTABLE} -B -m generator ${options} --out ${TERCET_GENERATED}
      WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} RESULT_VARIABLE failed)
    if(failed)
      message(FATAL_ERROR "The generator failed. ${Python_EXECUTABLE} needs sympy and jinja2.")
    endif()
    set(TERCET_GENERATED_STATE_${target} ${state} CACHE INTERNAL "")
  endif()
  file(STRINGS ${list} sources)
  list(TRANSFORM sources PREPEND ${TERCET_GENERATED}/)
  set(${result} ${sources} PARENT_SCOPE)
endfunction()
