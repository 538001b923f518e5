cmake_minimum_required(VERSION 3.18)
project(updown LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
set(install_advice "On Debian or Ubuntu: apt install g++ python3-dev. On Fedora: dnf install gcc-c++ python3-devel.")
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR "updown needs a C++20 compiler, and found none. ${install_advice}")
endif()
enable_language(CXX)

option(UPDOWN_STRICT "Treat compiler warnings as errors" OFF)
set(UPDOWN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles(
  "#include <algorithm>\n#include <array>\nint main() { int a[1]{}; return std::ranges::max(std::to_array(a)); }"
  has_cxx20)
if(NOT has_cxx20)
  message(FATAL_ERROR "updown needs a C++20 compiler, such as GCC 12 or later. ${install_advice}")
endif()

find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  message(FATAL_ERROR "updown needs Python 3.11 or later, with its headers. ${install_advice}")
endif()
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS core/*/*.cpp)
nanobind_add_module(_core NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_core PRIVATE core)
target_link_libraries(_core PRIVATE Threads::Threads)
# Messages are raw words in some places and structs in others.
target_compile_options(_core PRIVATE -fno-strict-aliasing -Wall -Wextra -Wpedantic -Wshadow)
# A vector load of fields that were just stored one by one would stall.
target_compile_options(_core PRIVATE -fno-tree-slp-vectorize)
if(UPDOWN_STRICT)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(UPDOWN_SANITIZE)
  target_compile_options(_core PRIVATE -g -fsanitize=${UPDOWN_SANITIZE} -fno-sanitize-recover=all)
  target_link_options(_core PRIVATE -fsanitize=${UPDOWN_SANITIZE})
endif()

install(TARGETS _core LIBRARY DESTINATION updown)
