"""The HTTP layer: routes, schemas, access and limits, over the use cases beside this package."""
