from pathlib import PurePosixPath
from urllib.parse import urlsplit


def section_of(request):
    """'GET /shop/hats.html HTTP/1.1' and 'GET /shop.html HTTP/1.1' are in the section 'shop'."""
    _method, target, _version = request.strip('"').split(" ")
    _root, *parts = PurePosixPath("/", urlsplit(target).path).parts
    return PurePosixPath(parts[0]).stem if parts else "home"


def handler(elements, _context):
    outcomes = []
    for element in elements:
        try:
            outcomes.append({"value": section_of(element["value"])})
        except ValueError:
            outcomes.append({"error": "http_request is not a method, a target and a version"})
    return outcomes
