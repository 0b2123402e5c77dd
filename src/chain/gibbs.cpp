#include "chain/gibbs.h"

#include <numeric>

namespace carlo {
namespace {

// A block's function, as a function of that block alone with the rest of the state held.
class Conditional final : public Function {
 public:
  Conditional(const GibbsBlock& block, const std::vector<double>& state)
      : Function(block.size, block.function->outputs()),
        block_(block),
        state_(state),
        inputs_(block.inputs.size()) {}

  FunctionPtr clone() const override { return FunctionPtr(new Conditional(block_, state_)); }
  bool calls_r() const override { return block_.function->calls_r(); }
  void evaluate(const double* x, double* y) override {
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const std::size_t at = block_.inputs[i];
      inputs_[i] = at - block_.offset < block_.size ? x[at - block_.offset] : state_[at];
    }
    block_.function->evaluate(inputs_.data(), y);
  }

 private:
  const GibbsBlock& block_;
  const std::vector<double>& state_;
  std::vector<double> inputs_;
};

class Gibbs final : public Kernel {
 public:
  Gibbs(std::vector<GibbsBlock> blocks, bool random_scan, std::vector<double> start,
        const Seed& seed, std::uint64_t warmup)
      : blocks_(std::move(blocks)),
        random_scan_(random_scan),
        warmup_(warmup),
        x_(std::move(start)),
        drawn_(x_.size()),
        stream_(seed),
        order_(blocks_.size()),
        metropolis_(blocks_.size()) {
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      const GibbsBlock& block = blocks_[k];
      const auto inside = [&](std::size_t at) { return at < x_.size(); };
      if (!block.function || block.offset > x_.size() || block.size > x_.size() - block.offset ||
          block.function->inputs() != block.inputs.size() ||
          !std::all_of(block.inputs.begin(), block.inputs.end(), inside) ||
          block.function->outputs() != (block.make_step ? 1 : block.size)) {
        throw std::invalid_argument("a block does not match the state");
      }
      block.function->use_stream(&stream_);
      conditionals_.emplace_back(block, x_);
      if (!block.make_step) continue;
      const auto own = x_.begin() + block.offset;
      metropolis_[k] = block.make_step({{conditionals_[k].clone(), block.bounds},
                                        {own, own + block.size},
                                        seed.child(k),
                                        warmup});
    }
  }

  bool calls_r() const override {
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      if (metropolis_[k] ? metropolis_[k]->calls_r() : conditionals_[k].calls_r()) return true;
    }
    return false;
  }

  void advance(std::uint64_t until, Trace& trace) override {
    while (steps_ < until) {
      plan_sweep();
      for (const std::size_t k : order_) update(current_ = k);
      trace.after(++steps_, x_);
    }
  }

  void archive(Archive archive) override {
    archive.count("steps", steps_);
    archive.numbers("point", x_);
    archive.stream("stream", stream_);
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      if (metropolis_[k]) metropolis_[k]->archive(archive.within("block" + std::to_string(k + 1)));
    }
  }

  void describe_failure(State& details) const override {
    details["point"] = x_;
    details["block"] = {static_cast<double>(current_ + 1)};
  }

 private:
  // In warm-up a random scan is a shuffle, so that every Metropolis step ends its learning on time.
  void plan_sweep() {
    std::iota(order_.begin(), order_.end(), 0);
    for (std::size_t i = 0; random_scan_ && i < order_.size(); ++i) {
      if (steps_ < warmup_) {
        std::swap(order_[i], order_[stream_.below(i + 1)]);
      } else {
        order_[i] = stream_.below(order_.size());
      }
    }
  }

  void update(std::size_t k) {
    const GibbsBlock& block = blocks_[k];
    double* own = &x_[block.offset];
    if (Metropolis* step = metropolis_[k].get()) {
      Trace none;
      step->forget_density();
      step->advance(step->steps() + 1, none);
      std::copy_n(step->point().begin(), block.size, own);
      return;
    }
    conditionals_[k].evaluate(own, drawn_.data());
    for (std::size_t i = 0; i < block.size; ++i) {
      if (!std::isfinite(drawn_[i])) throw BadPoint{"update", {}, drawn_[i]};
    }
    std::copy_n(drawn_.begin(), block.size, own);
  }

  const std::vector<GibbsBlock> blocks_;
  const bool random_scan_;
  const std::uint64_t warmup_;
  std::vector<double> x_, drawn_;
  Stream stream_;
  std::vector<std::size_t> order_;
  std::vector<Conditional> conditionals_;
  std::vector<std::unique_ptr<Metropolis>> metropolis_;
  std::size_t current_ = 0;
};

}  // namespace

std::unique_ptr<Kernel> make_gibbs(std::vector<GibbsBlock> blocks, bool random_scan,
                                   std::vector<double> start, const Seed& seed,
                                   std::uint64_t warmup) {
  return std::unique_ptr<Kernel>(
      new Gibbs(std::move(blocks), random_scan, std::move(start), seed, warmup));
}

}  // namespace carlo
