# A library that the kernel loads by name; see src/plugins/helpers.hpp.
function(shipped_helper name)
  rodeo_add_plugin(helper_${name} ${ARGN})
  set_target_properties(helper_${name} PROPERTIES
    OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rodeo
    INSTALL_RPATH $ORIGIN/..
    INSTALL_RPATH_USE_LINK_PATH ON)
  add_dependencies(plugins helper_${name})
  install(TARGETS helper_${name} LIBRARY DESTINATION lib/rodeo)
endfunction()

# Compiles each folder of a target's sources as one file. Most of the compiler's time goes into the headers, which are
# then read once a folder. In return, a name in an unnamed namespace must be unique in its folder.
function(compile_by_folder target)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX \\.cpp$)
  foreach(source ${sources})
    get_filename_component(folder ${source} ABSOLUTE)
    get_filename_component(folder ${folder} DIRECTORY)
    file(RELATIVE_PATH folder ${CMAKE_CURRENT_SOURCE_DIR} ${folder})
    string(MAKE_C_IDENTIFIER "in_${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # The sources are included by their full paths, which must not reach __FILE__ if another clone is to use the cache.
  target_compile_options(${target} PRIVATE -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=
                                           $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()
