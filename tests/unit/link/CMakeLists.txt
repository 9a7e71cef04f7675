hopd_test(link hopd_link)
