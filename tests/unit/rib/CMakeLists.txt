hopd_test(rib hopd_rib)
