# A module is the library hopd_NAME, made of the sources in its folder. The other arguments go to
# target_link_libraries, so a module that calls one it has not named fails to link.
function(hopd_module name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(hopd_${name} STATIC ${sources})
  target_include_directories(hopd_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(hopd_${name} ${ARGN})
endfunction()

# Lowest layer first.
foreach(module net filter fib link bond rib forward host tunnel rip ospf bfd router kernel dataplane config mgmt sim daemon cli)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${module}/CMakeLists.txt)
    add_subdirectory(${module})
  endif()
endforeach()
