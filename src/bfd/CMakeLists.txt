hopd_module(bfd PUBLIC hopd_link hopd_host)
