from fastapi import APIRouter

from app import __version__
from app.api.params import TheLab

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: route.name)


@router.get("/healthz")
async def is_alive() -> dict[str, str]:
    """The process answers. It never touches the database."""
    return {"status": "ok", "version": __version__}


@router.get("/readyz")
def is_ready(lab: TheLab) -> dict[str, str]:
    """The database answers too."""
    lab.check_ready()
    return {"status": "ready"}
