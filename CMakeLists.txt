cmake_minimum_required(VERSION 3.18)
project(updown LANGUAGES CXX)

option(UPDOWN_STRICT "Treat compiler warnings as errors" OFF)
set(UPDOWN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS core/*.cpp)
nanobind_add_module(_core NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_core PRIVATE Threads::Threads)
# Messages are raw words in some places and structs in others.
target_compile_options(_core PRIVATE -fno-strict-aliasing -Wall -Wextra -Wpedantic -Wshadow)
if(UPDOWN_STRICT)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(UPDOWN_SANITIZE)
  target_compile_options(_core PRIVATE -g -fsanitize=${UPDOWN_SANITIZE} -fno-sanitize-recover=all)
  target_link_options(_core PRIVATE -fsanitize=${UPDOWN_SANITIZE})
endif()

install(TARGETS _core LIBRARY DESTINATION updown)
