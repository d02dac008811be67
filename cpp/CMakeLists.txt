add_library(stationary STATIC)
target_include_directories(stationary PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(stationary PUBLIC Eigen3::Eigen)
target_compile_definitions(stationary PUBLIC EIGEN_DONT_PARALLELIZE)
target_compile_options(stationary PRIVATE -fno-math-errno)
set_target_properties(stationary PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

if(STATIONARY_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(stationary PUBLIC OpenMP::OpenMP_CXX)
endif()

# Each topic adds its own sources to the library.
foreach(topic support random propagate reactions represent krylov coarse walkers pde traders)
  add_subdirectory(${topic})
endforeach()

if(STATIONARY_PYTHON)
  pybind11_add_module(_core NO_EXTRAS bindings/module.cpp bindings/propagate.cpp
                      bindings/traders.cpp bindings/represent.cpp bindings/krylov.cpp
                      bindings/coarse.cpp bindings/pde.cpp bindings/walkers.cpp
                      bindings/reactions.cpp)
  target_link_libraries(_core PRIVATE stationary)
  # pybind11's headers are most of the work, so one unit holds all the bindings.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(STATIONARY_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # The same checks as calls compile a third faster, and no hot loop is in the bindings.
    target_compile_options(_core PRIVATE --param=asan-instrumentation-with-call-threshold=0)
  endif()
  install(TARGETS _core DESTINATION stationary)
endif()
