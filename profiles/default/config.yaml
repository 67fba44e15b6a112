# Snakemake loads this by itself. It leaves out the trigger `code`, which goes by a script's time
# and so reruns everything after a copy; each job's recipe covers its code by content.
rerun-triggers: [mtime, params, input, software-env]

# Snakemake expands a --configfile before it reads the Snakefile, and a huge one would exhaust the
# memory there. Only a profile is read earlier, so this repeats the limit of pbhwalk/yaml_text.py.
# It cannot import that, as a checkout has not yet chosen its own library.
__use_yte__: true
__definitions__:
  - |
    def refuse_huge_configs(limit=5_000_000):
        import argparse, contextlib, pathlib, sys, yaml

        def length_with_aliases(text):
            nodes, length = [yaml.compose(text, yaml.SafeLoader)], 0
            while nodes and length <= limit:
                node = nodes.pop()
                content = getattr(node, "value", node) or ()
                length += len(content)
                nodes += () if isinstance(content, str) else content
            return length

        flags = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        flags.add_argument("--configfile", "--configfiles", nargs="*", type=pathlib.Path, default=[])
        for path in flags.parse_known_args()[0].configfile:
            # Any other fault of the file is reported later.
            with contextlib.suppress(OSError, ValueError, RecursionError, yaml.YAMLError):
                if not path.is_file():
                    continue
                if path.stat().st_size > limit:
                    subject = "it is"
                elif b"&" in (text := path.read_bytes()) and length_with_aliases(text) > limit:
                    subject = "with its aliases (*name) written out, it is"
                else:
                    continue
                sys.exit(
                    f"error: {path}: {subject} larger than the limit of {limit // 10**6} MB for "
                    "YAML; put a spectrum's table or a sweep's points in a file of their own"
                )

    refuse_huge_configs()
