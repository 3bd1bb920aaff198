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
