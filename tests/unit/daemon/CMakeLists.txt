hopd_test(daemon hopd_daemon)
