#include "host/team.hpp"

#include <system_error>
#include <utility>

namespace updown {

namespace {

// A window takes microseconds, less than waking a sleeping thread. Yielding instead of spinning
// keeps a host with more threads than cores moving.
constexpr u32 kYieldsBeforeSleep = 2000;

}  // namespace

Team::Team(u32 members) : shares_(members) {
  try {
    for (u32 member = 1; member < members; ++member) {
      threads_.emplace_back([this, member] { serve(member); });
    }
  } catch (const std::system_error&) {
    // The host allows no more threads; those that exist take the missing ones' shares.
  }
}

Team::~Team() {
  closing_ = true;
  ++generation_;
  generation_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Team::run(u32 count, const Task& task) {
  if (count == 1 || threads_.empty()) {
    for (u32 index = 0; index < count; ++index) task(0, index);
    return;
  }
  const u64 members = shares_.size();
  for (u32 member = 0; member < members; ++member) {
    Share& share = shares_[member];
    share.first = u64{count} * member / members;
    share.end = u64{count} * (member + 1) / members;
    share.untaken = share.end - share.first;
  }
  task_ = &task;
  open_ = true;
  ++generation_;
  generation_.notify_all();
  work(0);
  // Members that wake too late find the job closed, so nobody waits for them.
  open_ = false;
  while (working_) std::this_thread::yield();
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::serve(u32 member) {
  for (u32 seen = 0;;) {
    for (u32 yields = 0; generation_ == seen && yields < kYieldsBeforeSleep; ++yields) {
      std::this_thread::yield();
    }
    generation_.wait(seen);
    seen = generation_;
    if (closing_) return;
    ++working_;
    if (open_) work(member);
    --working_;
  }
}

void Team::work(u32 member) {
  try {
    for (u32 step = 0; step < shares_.size(); ++step) {
      Share& share = shares_[(member + step) % shares_.size()];
      // A helper starts at the far end, so that it is mostly the same tasks that change hands.
      while (share.untaken > 0 && share.untaken-- > 0) {
        (*task_)(member, step == 0 ? share.first++ : --share.end);
      }
    }
  } catch (...) {
    std::lock_guard lock(failure_mutex_);
    failure_ = std::current_exception();
  }
}

}  // namespace updown
