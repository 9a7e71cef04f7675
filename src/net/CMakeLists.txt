hopd_module(net PUBLIC fmt::fmt Boost::headers PRIVATE OpenSSL::Crypto)
