from .rivalry import Rivalry as Rivalry, rival as rival
