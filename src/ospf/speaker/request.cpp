// Link State Request packets: receiving (RFC 2328 10.7) and sending (10.9).
#include "ospf/speaker/speaker.hpp"

namespace hopd::ospf {

void Neighbor::receive(const LinkStateRequest& request) {
  if (!accepts_flooding()) return;
  for (const LsaKey& key : request.keys) {
    if (interface_.scope_of(key.type) == nullptr || !interface_.find_lsa(key)) {
      return restart_exchange("request for an LSA that is not in the database");
    }
    send_lsa(key);
  }
  exchange_.last_answer = speaker_.now();
}

void Neighbor::send_request() {
  const std::size_t room = interface_.body_room() / LinkStateRequest::entry_size;
  LinkStateRequest request;
  for (const auto& [key, _] : exchange_.requests) {
    if (request.keys.size() == room) break;
    request.keys.push_back(key);
  }
  exchange_.asked = {request.keys.begin(), request.keys.end()};
  if (request.keys.empty()) return request_timer_.stop();
  interface_.send(destination(), std::move(request));
  request_timer_.start(interface_.timers().retransmit);
}

/// The LSA has come, from this neighbour or another, or will never be taken.
void Neighbor::request_settled(const LsaKey& key) {
  if (exchange_.requests.erase(key) == 0) return;
  if (exchange_.asked.erase(key) != 0 && exchange_.asked.empty()) request_timer_.start(0s);
  if (exchange_.requests.empty() && state_ == NeighborState::loading) set_state(NeighborState::full, "loading done");
}

}  // namespace hopd::ospf
