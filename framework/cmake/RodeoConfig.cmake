# find_package(Rodeo) gives the target Rodeo::rodeo and the function rodeo_add_plugin.
# The build tree has the layout of an installation, so this file serves both, wherever they move.
get_filename_component(Rodeo_PREFIX "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(Rodeo_PREFIX "${Rodeo_PREFIX}/../../.." ABSOLUTE)
if(NOT TARGET Rodeo::rodeo)
  add_library(Rodeo::rodeo SHARED IMPORTED)
  set_target_properties(Rodeo::rodeo PROPERTIES
    IMPORTED_LOCATION "${Rodeo_PREFIX}/lib/librodeo.so"
    INTERFACE_INCLUDE_DIRECTORIES "${Rodeo_PREFIX}/include"
    INTERFACE_COMPILE_FEATURES cxx_std_17)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/RodeoAddPlugin.cmake")
