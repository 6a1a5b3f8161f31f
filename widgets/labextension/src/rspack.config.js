// By default a module's id is a hash that can depend on the folder of the checkout. With these
// ids, the bundle is the same wherever it is built.
module.exports = { optimization: { moduleIds: "natural" } };
