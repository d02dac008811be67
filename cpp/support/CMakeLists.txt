target_sources(stationary PRIVATE isa.cpp parallel.cpp)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" STATIONARY_X86_64)

# Compiles sources once per instruction set (see isa.hpp) and adds them all to the library.
function(stationary_simd_sources name)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl -mavx512bw)
  set(isas baseline)
  if(STATIONARY_X86_64)
    list(APPEND isas avx2 avx512)
  endif()
  foreach(isa IN LISTS isas)
    add_library(${name}_${isa} OBJECT ${ARGN})
    target_include_directories(${name}_${isa} PRIVATE "${PROJECT_SOURCE_DIR}/cpp")
    string(TOUPPER ${isa} upper)
    target_compile_definitions(${name}_${isa} PRIVATE STATIONARY_ISA=${isa} STATIONARY_${upper})
    # GCC interleaves the independent chains of an unrolled loop only when it is asked to.
    target_compile_options(
      ${name}_${isa} PRIVATE ${flags_${isa}} -fno-math-errno -ffp-contract=fast
                             "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
    target_sources(stationary PRIVATE $<TARGET_OBJECTS:${name}_${isa}>)
  endforeach()
endfunction()
