"""``python -m validation [TOPIC ...]`` runs checks and rewrites their pages in the docs."""

from validation.tools.sections import main, rewrite_page

if __name__ == "__main__":
    main("validation", rewrite_page)
