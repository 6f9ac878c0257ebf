from .rivalry import Rivalry as Rivalry, rival as rival
from .views import section as section
