hopd_module(tunnel PUBLIC hopd_link hopd_rib hopd_forward hopd_host)
