#include "reactions/sum_tree.hpp"

#include <algorithm>

namespace stationary::reactions {
namespace {

// Nanoseconds, in the manner of those in plan.cpp.
constexpr double kPerEvent = 16, kPerCall = 5, kPerNode = 1.75;

// Follows a change of species through the code to the propensities.
class Readers {
 public:
  explicit Readers(const Network& network)
      : species_(network.species()),
        code_(network.rows()),
        reactions_(network.rows()),
        seen_(network.rows()) {
    for (std::uint32_t i = 0; i < network.code.size(); ++i) {
      for (const Register index : network.code[i].arguments) {
        if (network.row(index) >= 0) code_[network.row(index)].push_back(i);
      }
    }
    for (std::uint32_t j = 0; j < network.reactions.size(); ++j) {
      for (const Factor& factor : network.reactions[j].factors) {
        reactions_[network.row(factor.base)].push_back(j);
      }
    }
  }

  void follow(const Reaction& fired, std::vector<std::uint32_t>& code,
              std::vector<std::uint32_t>& reactions) {
    ++visit_;
    code.clear();
    reactions.clear();
    const auto changed = [&](int row) {
      reactions.insert(reactions.end(), reactions_[row].begin(), reactions_[row].end());
      for (const std::uint32_t i : code_[row]) {
        if (seen_[species_ + i] != visit_) code.push_back(i);
        seen_[species_ + i] = visit_;
      }
    };
    for (const Change& change : fired.changes) changed(change.species);
    for (std::size_t done = 0; done < code.size(); ++done) changed(species_ + code[done]);
  }

 private:
  int species_, visit_ = 0;
  std::vector<std::vector<std::uint32_t>> code_, reactions_;
  std::vector<int> seen_;
};

void append(Stale& stale, std::vector<std::uint32_t>& items) {
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  for (const std::uint32_t item : items) stale.items.push_back(item * SumTree::kLanes);
  stale.first.push_back(stale.items.size());
  stale.longest = std::max(stale.longest, items.size());
}

}  // namespace

std::optional<SumTree> SumTree::within(const Network& network, double most_cost) {
  if (most_cost < kPerEvent) return {};
  SumTree tree;
  const auto count = static_cast<int>(network.reactions.size());
  for (int size = count;;) {
    tree.levels.push_back({size, tree.nodes, {}});
    if (tree.levels.size() > 1 && size <= kMostAtTop) break;
    size = (size + kBranches - 1) / kBranches;
    tree.nodes += size * kBranches;
  }
  tree.cost = kPerEvent;
  Readers readers(network);
  std::vector<std::uint32_t> code, nodes;
  for (const Reaction& reaction : network.reactions) {
    readers.follow(reaction, code, nodes);
    append(tree.code, code);
    tree.cost += kPerCall * code.size() / count;
    for (Level& level : tree.levels) {
      append(level.stale, nodes);
      tree.cost += kPerNode * nodes.size() / count;
      for (std::uint32_t& node : nodes) node /= kBranches;
    }
    if (tree.cost > most_cost) return {};
  }
  tree.code.items.resize(tree.code.items.size() + Stale::kPiece);
  for (Level& level : tree.levels)
    level.stale.items.resize(level.stale.items.size() + Stale::kPiece);
  return tree;
}

}  // namespace stationary::reactions
