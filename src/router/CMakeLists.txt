hopd_module(router PUBLIC hopd_link hopd_bond hopd_rib hopd_host hopd_tunnel hopd_forward hopd_bfd hopd_rip hopd_ospf)
