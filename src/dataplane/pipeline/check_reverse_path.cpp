#include "dataplane/pipeline/longest_match.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

/// For sources whose route has several paths. Often it is one route for all, the default.
FrameSet failing_on_all_paths(const Pipeline& pipeline, const Burst& burst, FrameSet frames) {
  std::pair<fib::Step, net::InterfaceId> known{{}, net::no_interface};
  bool passes = false;
  return frames.those_that([&](std::size_t i) {
    if (const std::pair question{burst.steps[i], burst.in[i]}; question != known) {
      known = question;
      passes =
          pipeline.fib.passes_reverse_path((*pipeline.view)[burst.in[i]].reverse_path, burst.steps[i], burst.in[i]);
    }
    return !passes;
  });
}

void check_reverse_paths(Pipeline& pipeline, Burst& burst) {
  const fib::Fib& fib = pipeline.fib;
  const FrameSet checked = burst.reverse_path_checked & burst.pending;
  if (checked.empty()) return;
  const bool forks = match_sources(fib, burst);
  const FrameSet forking =
      forks ? frames_where(checked, [&](std::size_t i) { return !burst.steps[i].is_final(); }) : FrameSet{};

  Burst::Column<net::InterfaceId> back{};
  const fib::Adjacencies adjacencies = fib.adjacencies();
  for_each_frame(checked - forking, [&](std::size_t i) { back[i] = adjacencies[burst.steps[i]].interface; });

  const auto failing = [&](fib::ReversePathCheck check, FrameSet frames) {
    return frames_where(frames - forking, [&](std::size_t i) { return !fib::passes(check, burst.in[i], back[i]); });
  };
  const FrameSet failed = failing(fib::ReversePathCheck::strict, checked & burst.reverse_path_strict) |
                          failing(fib::ReversePathCheck::loose, checked - burst.reverse_path_strict) |
                          failing_on_all_paths(pipeline, burst, forking);
  drop(pipeline, burst, failed, forward::DropReason::reverse_path);
}

}  // namespace

const Stage check_reverse_path = Stage::of<check_reverse_paths>();

}  // namespace hopd::dataplane::stage
