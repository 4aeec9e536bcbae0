// The interface through which the solver reads Sigma0, whether that is held as a matrix or as
// dense, sparse or regression-adjusted data.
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
  // Returns Sigma0 g, for g with size() rows.
  virtual arma::mat times(const arma::mat& g) const = 0;
  // Returns the number of multiplications that times() needs for each column of g.
  virtual double cost() const = 0;
  // Returns the p x p matrix, or null where it is never formed.
  virtual const arma::mat* matrix() const { return nullptr; }

  // Where Sigma0 is Z'Z for data Z, these give the number of rows, the Gram matrix
  // Z diag(weights) Z' and the products Z'u and Z g. A Sigma0 that is held as a matrix has no rows.
  virtual arma::uword rows() const { return 0; }
  virtual arma::mat gram(const arma::vec& /*weights*/) const { return {}; }
  virtual arma::mat rows_combined(const arma::mat& /*u*/) const { return {}; }
  virtual arma::mat variables_combined(arma::mat /*g*/) const { return {}; }
  // Returns the Sigma0 of a range of the variables, which borrows the same data.
  virtual std::unique_ptr<Covariance> block(const arma::span& /*range*/) const { return nullptr; }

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
  virtual std::unique_ptr<CenteredData> columns(const arma::span& range) const = 0;
  // Returns the Gram matrix X diag(weights) X'. `rows` is the number of rows of X.
  virtual arma::mat gram(const arma::vec& weights, arma::uword rows) const;
  // Returns the cross-products X' diag(weights) X. `columns` is the number of columns of X.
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
  std::unique_ptr<CenteredData> columns(const arma::span& range) const override {
    return std::make_unique<DenseData>(data_.column_block(range.a, range.b + 1 - range.a), 1,
                                       kernels_);
  }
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
  double stored_entries() const override {
    return data_.column_start[data_.cols] - data_.column_start[0];
  }
  std::unique_ptr<CenteredData> columns(const arma::span& range) const override {
    SparseView some = data_;
    some.column_start += range.a;
    some.cols = range.b + 1 - range.a;
    return std::make_unique<SparseData>(some, center_(range), 1);
  }

 private:
  SparseView data_;
  arma::vec center_;
  int threads_;
};

// The residuals X - basis slopes' of a regression on covariates. They are never formed.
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
  std::unique_ptr<CenteredData> columns(const arma::span& range) const override {
    return std::make_unique<AdjustedData>(data_->columns(range), basis_,
                                          -slopes_.rows(range.a, range.b));
  }
  arma::mat gram(const arma::vec& weights, arma::uword rows) const override;
  // `weights` must be the regression's own, under which the basis is orthogonal to the residuals.
  arma::mat products(const arma::vec& weights, arma::uword columns,
                     const std::function<void()>& poll) const override;

 private:
  std::unique_ptr<CenteredData> data_;
  arma::mat basis_;
  arma::mat slopes_;
};

// Sigma0 = Z'Z for Z = diag(row_weights)^1/2 (X - 1 m') diag(scale)^-1, which is never formed. The
// weights include the divisor: they are 1 / (N - 1) for plain data.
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
  arma::uword rows() const override { return row_weights_.n_elem; }
  arma::mat gram(const arma::vec& weights) const override;
  arma::mat rows_combined(const arma::mat& u) const override {
    return scale_rows(data_->transposed_times(scale_rows(u, arma::sqrt(row_weights_))),
                      inverse_scale_);
  }
  arma::mat variables_combined(arma::mat g) const override {
    return scale_rows(data_->times(scale_rows(std::move(g), inverse_scale_)),
                      arma::sqrt(row_weights_));
  }
  std::unique_ptr<Covariance> block(const arma::span& range) const override {
    return std::make_unique<DataCovariance>(data_->columns(range), 1.0 / inverse_scale_(range),
                                            row_weights_, diagonal()(range));
  }
  // Returns Sigma0 as a p x p matrix, and calls `poll` now and then.
  arma::mat formed(const std::function<void()>& poll) const;

 private:
  std::unique_ptr<CenteredData> data_;
  arma::vec inverse_scale_;
  arma::vec row_weights_;
};

}  // namespace idfa

#endif
