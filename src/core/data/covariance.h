// What a solver may ask of Sigma0, and the three ways it is held.
#ifndef IDFA_CORE_COVARIANCE_H
#define IDFA_CORE_COVARIANCE_H

#include "core/algebra/linalg.h"

namespace idfa {

class Covariance {
 public:
  explicit Covariance(arma::vec diagonal) : diagonal_(std::move(diagonal)) {}
  virtual ~Covariance() = default;

  arma::uword size() const { return diagonal_.n_elem; }
  const arma::vec& diagonal() const { return diagonal_; }
  // Sigma0 g, for g with size() rows.
  virtual arma::mat times(const arma::mat& g) const = 0;
  // Multiplications that times() needs for each column of g.
  virtual double cost() const = 0;
  // The p x p matrix, or null where it is never formed.
  virtual const arma::mat* matrix() const { return nullptr; }
  // The products of the rows with each other, which have the same eigenvalues. Empty without rows.
  virtual arma::mat gram() const { return {}; }
  virtual arma::uword rows() const { return 0; }

 private:
  arma::vec diagonal_;
};

class DenseCovariance final : public Covariance {
 public:
  DenseCovariance(arma::mat matrix, int threads)
      : Covariance(matrix.diag()), matrix_(std::move(matrix)), threads_(threads) {}
  arma::mat times(const arma::mat& g) const override { return product(view(matrix_), g, threads_); }
  double cost() const override { return static_cast<double>(matrix_.n_elem); }
  const arma::mat* matrix() const override { return &matrix_; }

 private:
  arma::mat matrix_;
  int threads_;
};

// A borrowed N x p data matrix X with column centres m, read in place as X - 1 m'.
class CenteredData {
 public:
  virtual ~CenteredData() = default;
  virtual arma::mat times(const arma::mat& g) const = 0;
  virtual arma::mat transposed_times(const arma::mat& t) const = 0;
  virtual double stored_entries() const = 0;
  // X diag(weights) X', for data of this many rows.
  virtual arma::mat gram(const arma::vec& weights, arma::uword rows) const;
  // X' diag(weights) X, for data of this many columns.
  virtual arma::mat products(const arma::vec& weights, arma::uword columns,
                             const std::function<void()>& poll) const;
};

class DenseData final : public CenteredData {
 public:
  DenseData(const View& data, int threads, const Kernels& kernels = fastest_kernels())
      : data_(data), threads_(threads), kernels_(kernels) {}
  arma::mat times(const arma::mat& g) const override {
    return product(data_, g, threads_, kernels_);
  }
  arma::mat transposed_times(const arma::mat& t) const override {
    return crossprod(data_, view(t), threads_, kernels_);
  }
  double stored_entries() const override { return static_cast<double>(data_.rows * data_.cols); }
  arma::mat gram(const arma::vec& weights, arma::uword rows) const override;
  arma::mat products(const arma::vec& weights, arma::uword columns,
                     const std::function<void()>& poll) const override;

 private:
  View data_;
  int threads_;
  Kernels kernels_;
};

// Compressed sparse columns, as a dgCMatrix holds them.
struct SparseView {
  const double* values;
  const int* row_of;
  const int* column_start;  // cols + 1 offsets into values and row_of
  std::size_t rows;
  std::size_t cols;
};

class SparseData final : public CenteredData {
 public:
  SparseData(const SparseView& data, arma::vec center, int threads)
      : data_(data), center_(std::move(center)), threads_(threads) {}
  arma::mat times(const arma::mat& g) const override;
  arma::mat transposed_times(const arma::mat& t) const override;
  double stored_entries() const override { return data_.column_start[data_.cols]; }

 private:
  SparseView data_;
  arma::vec center_;
  int threads_;
};

// Data less what a regression explains of them, basis slopes', which is never formed.
class AdjustedData final : public CenteredData {
 public:
  AdjustedData(std::unique_ptr<CenteredData> data, arma::mat basis, arma::mat slopes)
      : data_(std::move(data)), basis_(std::move(basis)), slopes_(std::move(slopes)) {
    slopes_ *= -1.0;
  }
  arma::mat times(const arma::mat& g) const override {
    arma::mat out = data_->times(g);
    add_product(out, basis_, crossprod(slopes_, g));
    return out;
  }
  arma::mat transposed_times(const arma::mat& t) const override {
    arma::mat out = data_->transposed_times(t);
    add_product(out, slopes_, crossprod(basis_, t));
    return out;
  }
  double stored_entries() const override {
    return data_->stored_entries() + static_cast<double>(basis_.n_elem + slopes_.n_elem);
  }
  // For the weights of the regression, in which the basis is orthogonal to what it leaves.
  arma::mat products(const arma::vec& weights, arma::uword columns,
                     const std::function<void()>& poll) const override;

 private:
  std::unique_ptr<CenteredData> data_;
  arma::mat basis_;
  arma::mat slopes_;
};

// Z' diag(row_weights) Z for Z = (X - 1 m') diag(scale)^-1, never formed. The weights include the
// divisor: they are 1 / (N - 1) for plain data.
class DataCovariance final : public Covariance {
 public:
  DataCovariance(std::unique_ptr<CenteredData> data, const arma::vec& scale, arma::vec row_weights,
                 arma::vec diagonal)
      : Covariance(std::move(diagonal)),
        data_(std::move(data)),
        inverse_scale_(1.0 / scale),
        row_weights_(std::move(row_weights)) {}
  arma::mat times(const arma::mat& g) const override {
    const arma::mat rows = scale_rows(data_->times(scale_rows(g, inverse_scale_)), row_weights_);
    return scale_rows(data_->transposed_times(rows), inverse_scale_);
  }
  double cost() const override { return 2.0 * data_->stored_entries(); }
  arma::mat gram() const override;
  arma::uword rows() const override { return row_weights_.n_elem; }
  // Sigma0 in full. It calls `poll` now and then.
  arma::mat formed(const std::function<void()>& poll) const;

 private:
  std::unique_ptr<CenteredData> data_;
  arma::vec inverse_scale_;
  arma::vec row_weights_;
};

}  // namespace idfa

#endif
