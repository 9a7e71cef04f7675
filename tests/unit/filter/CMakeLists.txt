hopd_test(filter hopd_filter)
