cmake_minimum_required(VERSION 3.20...3.31)
project(stationary LANGUAGES CXX)

option(STATIONARY_PYTHON "Build the Python module" ${SKBUILD})
option(STATIONARY_OPENMP "Use OpenMP where the compiler has it" ON)
option(STATIONARY_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${STATIONARY_WERROR}>:-Werror>)

if(STATIONARY_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
endif()
include(cpp/eigen.cmake)

add_subdirectory(cpp)
