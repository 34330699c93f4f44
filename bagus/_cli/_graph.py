"""``bagus graph``."""

from argparse import Namespace

from bagus import BagusCV, BagusIC
from bagus._cli._inputs import example_label, load_variables
from bagus._cli._outputs import TABLE_FORMATS, check_outputs, picture, write_tables, writing
from bagus._utils._extras import import_extra


def run(arguments: Namespace) -> int:
    """Fit the graph, write the files and print the summary."""
    check_outputs(arguments, (*TABLE_FORMATS, ".graphml"))
    data = load_variables(arguments)
    model: BagusCV | BagusIC
    if arguments.criterion == "cv":
        model = BagusCV(nonparanormal=arguments.nonparanormal, n_jobs=arguments.jobs)
    else:
        model = BagusIC(nonparanormal=arguments.nonparanormal, criterion=arguments.criterion)
    model.fit(data)

    for path in arguments.out:
        if path.suffix.lower() == ".graphml":
            with writing(path) as scratch:
                import_extra("networkx", "GraphML").write_graphml(model.to_networkx(), scratch)
        else:
            write_tables(path, {"edges": model.edges()}, {"variables": list(data.columns)})
    if arguments.plot is not None:
        from bagus import plot

        with picture(arguments.plot, (1, 1), (7.5, 7.5), example_label(arguments)) as axes:
            plot.network(model, ax=axes[0, 0])
    print("\n\n".join(filter(None, [example_label(arguments), str(model.summary())])))
    return 0
