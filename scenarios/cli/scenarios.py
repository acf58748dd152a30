def scenarios() -> None:
    raise NotImplementedError
