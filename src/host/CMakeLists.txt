hopd_module(host PUBLIC hopd_net hopd_link hopd_forward)
