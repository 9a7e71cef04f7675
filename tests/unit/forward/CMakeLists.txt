hopd_test(forward hopd_rig)
