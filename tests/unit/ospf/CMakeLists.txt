hopd_test(ospf hopd_test_network hopd_ospf)
# It takes the longest, so it starts first.
set_tests_properties(ospf PROPERTIES COST 1000 TIMEOUT 1200)
