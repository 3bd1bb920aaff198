# The packages that set-up installs belong to the system's interpreter. -DPython_EXECUTABLE names another.
find_program(Python_EXECUTABLE python3 HINTS /usr/bin)
find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module OPTIONAL_COMPONENTS Development.Embed)
if(Python_FOUND)
  find_package(pybind11 2.10 QUIET CONFIG)
endif()
if(NOT pybind11_FOUND)
  set(message "The Python module needs Python 3.10 with its headers (python3-dev) and pybind11 2.10 (pybind11-dev)")
  if(RODEO_WHEEL OR RODEO_TESTS)
    message(FATAL_ERROR "${message}. -DRODEO_PYTHON=OFF leaves it out.")
  endif()
  message(STATUS "${message}, and is left out.")
  return()
endif()

# A wheel has the installation inside the package; see build_wheel.py.
if(RODEO_WHEEL)
  set(package ..)
  set(way_to_kernel installation/lib)
else()
  set(package lib/python3/dist-packages/rodeo)
  set(way_to_kernel ../../..)
endif()

file(GLOB module_sources CONFIGURE_DEPENDS src/*.cpp)
Python_add_library(python_module MODULE WITH_SOABI ${module_sources})
compile_by_folder(python_module)
# The kernel that the module loads then gets huge pages too, as NumPy's arrays do.
target_sources(python_module PRIVATE ${PROJECT_SOURCE_DIR}/framework/cli/allocation.cpp)
target_link_libraries(python_module PRIVATE rodeo_host pybind11::headers)
target_compile_options(python_module PRIVATE -O1) # It only hands arrays on, and compiles in half the time.
set_target_properties(python_module PROPERTIES
  OUTPUT_NAME _kernel
  CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/rodeo
  INSTALL_RPATH $ORIGIN/${way_to_kernel})
add_dependencies(program python_module)
install(TARGETS python_module LIBRARY DESTINATION ${package})

file(GLOB python_sources CONFIGURE_DEPENDS rodeo/*.py rodeo/*.pyi rodeo/py.typed)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/rodeo)
foreach(source ${python_sources})
  get_filename_component(name ${source} NAME)
  file(CREATE_LINK ${source} ${PROJECT_BINARY_DIR}/python/rodeo/${name} SYMBOLIC)
endforeach()
install(FILES ${python_sources} DESTINATION ${package})

if(Python_Development.Embed_FOUND AND Python_LIBRARIES MATCHES "\\.so")
  shipped_helper(python interpreter.cpp LINK Python::Python)
  target_compile_definitions(helper_python PRIVATE RODEO_INTERPRETER="${Python_EXECUTABLE}")
else()
  message(STATUS "This Python has no shared library, so the command line cannot run plugins in Python.")
endif()
