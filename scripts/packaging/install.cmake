# What `cmake --install` puts under its prefix.
include(GNUInstallDirs)

install(TARGETS hopd DESTINATION ${CMAKE_INSTALL_SBINDIR})
install(TARGETS hopctl hopsim DESTINATION ${CMAKE_INSTALL_BINDIR})
install(DIRECTORY config/ DESTINATION ${CMAKE_INSTALL_DATADIR}/hopd)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN man EXCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES docs/man/hopctl.1 docs/man/hopsim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES docs/man/hopd.yaml.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES docs/man/hopd.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
foreach(program hopctl hopsim)
  install(FILES ${CMAKE_CURRENT_LIST_DIR}/${program}.bash
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME ${program})
endforeach()
install(FILES ${CMAKE_CURRENT_LIST_DIR}/hopd.sysusers DESTINATION lib/sysusers.d RENAME hopd.conf)

# The unit names the programs by their full paths, and --prefix is known only while installing.
install(CODE "
  cmake_path(APPEND CMAKE_INSTALL_PREFIX [[${CMAKE_INSTALL_SBINDIR}]] hopd OUTPUT_VARIABLE HOPD)
  cmake_path(APPEND CMAKE_INSTALL_PREFIX [[${CMAKE_INSTALL_BINDIR}]] hopctl OUTPUT_VARIABLE HOPCTL)
  configure_file([[${CMAKE_CURRENT_LIST_DIR}/hopd.service.in]] [[${PROJECT_BINARY_DIR}/hopd.service]] @ONLY)")
install(FILES ${PROJECT_BINARY_DIR}/hopd.service DESTINATION lib/systemd/system)
