// A union-find decoder (Delfosse and Nickerson, 2017), with weighted growth. Run it as
//
//     qecbench run --decoders mwpm,native:source=union_find.cpp
//
// With the option weighted=false, all edges have the same length.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "qecbench.h"

namespace {

struct Edge {
    size_t first, second;
    uint64_t flips;  // one bit for each observable
    double probability;
    double length = 0;
};

// One edge for each part of a line such as "error(0.01) D1 D2 ^ D7 L0". The boundary is a node after the detectors.
std::vector<Edge> read_edges(const qecbench_problem &problem) {
    std::map<std::tuple<size_t, size_t, uint64_t>, double> probabilities;
    std::istringstream model(problem.model);
    for (std::string line; std::getline(model, line);) {
        if (line.rfind("error", 0) != 0) continue;
        double probability = std::stod(line.substr(line.rfind('(') + 1));
        std::istringstream targets(line.substr(line.rfind(')') + 1) + " ^");
        std::vector<size_t> ends;
        uint64_t flips = 0;
        for (std::string target; targets >> target;) {
            if (target[0] == 'D') ends.push_back(std::stoul(target.substr(1)));
            if (target[0] == 'L') flips ^= uint64_t{1} << std::stoul(target.substr(1));
            if (target[0] != '^') continue;
            if (ends.size() > 2) throw std::runtime_error("unsupported: an error is not split into edges");
            if (ends.size() == 1) ends.push_back(problem.num_detectors);
            std::sort(ends.begin(), ends.end());
            if (!ends.empty() && probability > 0) probabilities[{ends[0], ends[1], flips}] += probability;
            ends.clear();
            flips = 0;
        }
    }
    std::vector<Edge> edges;
    for (auto [key, probability] : probabilities) {
        edges.push_back({std::get<0>(key), std::get<1>(key), std::get<2>(key), probability});
    }
    return edges;
}

// Clusters with an odd number of events grow until each is even or holds the boundary. Every node knows the flips
// along its cluster's tree to the root, so the answer is a sum over the events, and no peeling is needed.
class UnionFind {
   public:
    const size_t shot_bytes, answer_bytes;

    UnionFind(const qecbench_problem &problem, bool weighted)
        : shot_bytes((problem.num_detectors + 7) / 8),
          answer_bytes((problem.num_observables + 7) / 8),
          boundary_(problem.num_detectors),
          edges_(read_edges(problem)),
          nodes_(boundary_ + 1),
          grown_(edges_.size()) {
        for (size_t index = 0; index < edges_.size(); index++) {
            Edge &edge = edges_[index];
            double probability = std::min(edge.probability, 0.499);
            edge.length = weighted ? std::log((1 - probability) / probability) : 1;
            nodes_[edge.first].edges.push_back(index);
            nodes_[edge.second].edges.push_back(index);
        }
    }

    uint64_t decode(const uint8_t *shot) {
        events_.clear();
        for (size_t byte = 0; byte < shot_bytes; byte++) {
            for (unsigned bits = shot[byte]; bits; bits &= bits - 1) events_.push_back(8 * byte + __builtin_ctz(bits));
        }
        if (events_.empty()) return 0;
        reach(boundary_);
        for (size_t event : events_) nodes_[reach(event)].odd = true;
        while (grow()) {
        }
        uint64_t flips = nodes_[nodes_[boundary_].root].odd ? nodes_[boundary_].flips : 0;
        for (size_t event : events_) flips ^= nodes_[event].flips;
        forget();
        return flips;
    }

   private:
    static constexpr size_t kNone = std::numeric_limits<size_t>::max();

    struct Node {
        std::vector<size_t> edges;
        size_t root = kNone;
        uint64_t flips = 0;           // on the way to the root
        std::vector<size_t> members;  // this and `odd` are the cluster's, and are kept at its root
        bool odd = false;
    };

    size_t boundary_;
    std::vector<Edge> edges_;
    std::vector<Node> nodes_;
    std::vector<double> grown_;
    std::vector<size_t> events_, reached_, frontier_;

    // Returns the node's root. A node that is new to this shot becomes a cluster of its own.
    size_t reach(size_t index) {
        Node &node = nodes_[index];
        if (node.root == kNone) {
            node.root = index;
            node.members.assign(1, index);
            reached_.push_back(index);
        }
        return node.root;
    }

    bool is_growing(size_t root) const { return root != kNone && nodes_[root].odd && root != nodes_[boundary_].root; }

    // Grows every odd cluster until some edge is full. Returns false if none can grow.
    bool grow() {
        double step = std::numeric_limits<double>::infinity();
        frontier_.clear();
        for (size_t index : reached_) {
            if (!is_growing(nodes_[index].root)) continue;
            for (size_t edge : nodes_[index].edges) {
                size_t other = nodes_[edges_[edge].first ^ edges_[edge].second ^ index].root;
                if (other == nodes_[index].root) continue;
                frontier_.push_back(edge);
                step = std::min(step, (edges_[edge].length - grown_[edge]) / (is_growing(other) ? 2 : 1));
            }
        }
        for (size_t edge : frontier_) grown_[edge] += step;
        for (size_t edge : frontier_) {
            if (grown_[edge] > edges_[edge].length - 1e-9) merge(edges_[edge]);
        }
        return !frontier_.empty();
    }

    void merge(const Edge &edge) {
        size_t kept = reach(edge.first), joining = reach(edge.second);
        if (kept == joining) return;
        if (nodes_[kept].members.size() < nodes_[joining].members.size()) std::swap(kept, joining);
        uint64_t between = nodes_[edge.first].flips ^ edge.flips ^ nodes_[edge.second].flips;
        for (size_t member : nodes_[joining].members) {
            nodes_[member].root = kept;
            nodes_[member].flips ^= between;
            nodes_[kept].members.push_back(member);
        }
        nodes_[kept].odd ^= nodes_[joining].odd;
    }

    void forget() {
        for (size_t index : reached_) {
            Node &node = nodes_[index];
            node.root = kNone;
            node.flips = 0;
            node.odd = false;
            if (index == boundary_) continue;  // it never grows, and it has many edges
            for (size_t edge : node.edges) grown_[edge] = 0;
        }
        reached_.clear();
    }
};

std::string last_error;

}  // namespace

void *qecbench_create(const qecbench_problem *problem, const char *options_json) try {
    bool weighted = !std::strcmp(options_json, "{}") || !std::strcmp(options_json, R"({"weighted": true})");
    if (!weighted && std::strcmp(options_json, R"({"weighted": false})")) {
        throw std::runtime_error("its only option is weighted=true or false");
    }
    if (problem->num_observables > 64) throw std::runtime_error("unsupported: it takes at most 64 observables");
    return new UnionFind(*problem, weighted);
} catch (const std::exception &error) {
    last_error = error.what();
    return nullptr;
}

int qecbench_decode(void *decoder, const uint8_t *detections, size_t shots, uint8_t *observables) {
    auto &union_find = *static_cast<UnionFind *>(decoder);
    for (size_t shot = 0; shot < shots; shot++) {
        uint64_t flips = union_find.decode(detections + shot * union_find.shot_bytes);
        for (size_t byte = 0; byte < union_find.answer_bytes; byte++) *observables++ = uint8_t(flips >> 8 * byte);
    }
    return 0;
}

void qecbench_destroy(void *decoder) { delete static_cast<UnionFind *>(decoder); }

const char *qecbench_error(void) { return last_error.c_str(); }

int qecbench_deterministic(void *) { return 1; }
