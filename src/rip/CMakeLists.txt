hopd_module(rip PUBLIC hopd_net hopd_link hopd_rib)
