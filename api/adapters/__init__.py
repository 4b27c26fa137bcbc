"""One small adapter for each outside protocol. All end in the same intake."""
