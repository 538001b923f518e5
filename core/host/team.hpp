// Host threads that share out short tasks.
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "host/abi.hpp"

namespace updown {

// The caller is member 0. The others exist as long as the team does.
class Team {
 public:
  using Task = std::function<void(u32 member, u32 index)>;

  explicit Team(u32 members);
  ~Team();

  // Runs task 0 to count - 1 and waits for them. Each member starts on the same share every time,
  // which keeps that share's state in its cache, and then helps with the others'. A single task
  // runs on the caller, and may itself use the team.
  void run(u32 count, const Task& task);

 private:
  struct alignas(64) Share {
    std::atomic<i64> untaken;
    u32 first;             // The member's next.
    std::atomic<u32> end;  // Helpers take the one before.
  };

  void serve(u32 member);
  void work(u32 member);

  std::vector<Share> shares_;
  const Task* task_ = nullptr;
  std::atomic<u32> generation_ = 0;
  std::atomic<u32> working_ = 0;
  std::atomic<bool> open_ = false;
  std::atomic<bool> closing_ = false;
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::vector<std::thread> threads_;
};

}  // namespace updown
