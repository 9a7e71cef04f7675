hopd_test(host hopd_rig)
